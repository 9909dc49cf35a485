site_name: eegbench
site_dir: build/site
use_directory_urls: false  # so that the site also works from a disk
strict: true
theme:
  name: readthedocs
  highlightjs: false  # which would be fetched from the internet
extra_css:
  - site.css
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Guides:
      - guides/tutorial.md
      - guides/clinic.md
      - guides/pen-recorder.md
      - guides/rack.md
      - guides/amplifier.md
      - guides/procedure.md
      - guides/lims.md
      - guides/assessor.md
  - Reference:
      - reference/glossary.md
      - reference/commands.md
      - reference/console.md
      - reference/running.md
      - reference/typing.md
      - reference/exit-codes.md
      - reference/languages.md
      - reference/files.md
      - reference/procedures.md
      - reference/recordings.md
      - reference/charts.md
      - reference/documents.md
      - reference/results.md
      - reference/run-folder.md
      - reference/exports.md
      - reference/approval.md
      - reference/lab.md
      - reference/instruments.md
      - reference/small-box.md
      - reference/switch-box.md
      - reference/transcripts.md
      - reference/simulator.md
      - reference/api.md
      - reference/python.md
      - reference/extending.md
  - Standards:
      - reference/standards/jjg954.md
      - reference/standards/oiml-r89.md
      - reference/standards/isiri13125.md
      - reference/standards/r50.2.087.md
  - Explanation:
      - explanation/evidence.md
      - explanation/digital.md
      - explanation/measuring.md
      - explanation/uncertainty.md
      - explanation/planning.md
      - explanation/performance.md
      - explanation/architecture.md
