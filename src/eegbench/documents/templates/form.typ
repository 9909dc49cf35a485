// Lays out the blocks of blocks.py. Every word comes from sys.inputs, already translated.
#let doc = json(bytes(sys.inputs.content))
#let (year, month, day) = doc.issued
#set document(
  title: doc.title + " " + doc.number,
  author: if doc.lab == "" { () } else { doc.lab },
  date: datetime(year: year, month: month, day: day),
)
#if doc.attached != "" {
  pdf.attach(
    doc.attached,
    bytes(sys.inputs.attached),
    relationship: "data",
    mime-type: "application/json",
    description: doc.number,
  )
}

#let ink = (pass: rgb("#1b5e20"), fail: rgb("#b3261e"), undecided: rgb("#7a5200"), info: luma(80))
#let ink = ink + (incomplete: ink.undecided, error: ink.fail)
#let text-width = 178mm
#let rule = 0.4pt + luma(170)
#let tall = doc.language in ("fa", "zh") // these scripts need more room between lines
#set text(
  font: doc.fonts,
  size: 9pt,
  lang: doc.language,
  dir: if doc.direction == "rtl" { rtl } else { ltr },
  cjk-latin-spacing: none,
)
#set par(leading: if tall { 0.75em } else { 0.55em }, spacing: 0.9em)
#show heading.where(level: 1): set text(11.5pt)
#show heading.where(level: 2): set text(8.5pt)
#show heading: set block(above: 1.5em, below: 0.7em)

#let words-of(cell) = if type(cell) == str { cell } else { cell.words }
#let marked(cell) = if type(cell) == str { cell } else {
  let loud = cell.tone not in ("pass", "info")
  table.cell(
    fill: if loud { ink.at(cell.tone).lighten(90%) },
    text(fill: ink.at(cell.tone), weight: if loud { "bold" } else { "regular" }, cell.words),
  )
}

// Each column gets its share of `room`, but no less than its longest word needs.
#let shared-out(shares, least, room) = {
  let fixed = shares.map(share => share == 0)
  let unit = 0pt
  for _ in shares {
    let taken = least.zip(fixed).filter(((_, f)) => f).map(((l, _)) => l).sum(default: 0pt)
    let free = shares.zip(fixed).filter(((_, f)) => not f).map(((s, _)) => s).sum(default: 0)
    if free == 0 { return least }
    unit = (room - taken) / free
    fixed = range(shares.len()).map(x => fixed.at(x) or shares.at(x) * unit < least.at(x))
  }
  range(shares.len()).map(x => if fixed.at(x) { least.at(x) } else { shares.at(x) * unit })
}

#let results(it) = context {
  let dense = it.channels > 0
  let first-channel = it.widths.len() - it.channels
  let pads = range(it.widths.len()).map(x => {
    if not dense { 3.5pt } else if x < first-channel { 2pt } else { 1pt }
  })
  let size = if it.channels > 8 { 6pt } else if dense { 7pt } else { 8pt }
  let needs = it.longest.map(words => calc.max(0pt, ..words.map(((word, bold)) => {
    measure(text(size, weight: if bold { "bold" } else { "regular" }, word)).width
  })))
  let spare = 0.3pt // against rounding
  let shrink = calc.min(1, (text-width - (2 * pads.sum() + pads.len() * spare)) / needs.sum())
  let least = needs.zip(pads).map(((need, pad)) => need * shrink + 2 * pad + spare)
  set text(size * shrink)
  let title = if it.title != "" {
    let words = text(8.5pt, strong(it.title))
    (table.cell(colspan: it.widths.len(), stroke: (top: none), inset: (x: 0pt, y: 4pt), words),)
  } else { () }
  // A short table stays on one page. One that is taller than a page would lose its end.
  let long = it.rows.len() > 10 or it.rows.flatten().map(words-of).sum(default: "").len() > 1200
  block(breakable: long, table(
    columns: shared-out(it.widths, least, text-width),
    align: range(it.widths.len()).map(x => if x >= first-channel { center } else { start }),
    inset: pads.map(pad => (x: pad, y: if dense { 2.2pt } else if tall { 4.2pt } else { 3.2pt })),
    stroke: (x: none, y: rule),
    table.header(..title, ..it.head.map(words => table.cell(fill: luma(236), strong(words)))),
    ..it.rows.flatten().map(marked),
  ))
}

#let layouts = (
  Heading: it => heading(level: it.level, it.words),
  Paragraph: it => par(if it.small { text(7pt, fill: luma(70), it.words) } else { it.words }),
  Statement: it => block(width: 100%, inset: 8pt, stroke: 1.2pt + ink.at(it.tone), {
    par(text(13pt, weight: "bold", fill: ink.at(it.tone), it.words))
    par(it.detail)
  }),
  Facts: it => table(
    columns: (27%, 73%),
    inset: (x: 3.5pt, y: if tall { 4.2pt } else { 3.2pt }),
    stroke: (x: none, y: rule),
    ..it.rows.map(((label, value)) => (text(fill: luma(70), label), value)).flatten(),
  ),
  Table: results,
  Chart: it => block(breakable: false, {
    heading(level: 2, outlined: false, it.caption)
    image(bytes(it.svg), format: "svg", width: 100%)
  }),
  Signatures: it => block(breakable: false, above: 2em, below: 1.5em, grid(
    columns: (1fr,) * it.rows.len(),
    column-gutter: 8mm,
    row-gutter: 4pt,
    ..it.rows.map(((role, _)) => strong(role)),
    ..it.rows.map(_ => block(width: 100%, height: 13mm, stroke: (bottom: 0.6pt))),
    ..it.rows.map(((_, name)) => name),
  )),
  PageBreak: _ => pagebreak(weak: true),
)

#let banner = if doc.void != "" {
  block(width: 100%, inset: 4pt, stroke: 1pt + ink.fail, text(8pt, fill: ink.fail, {
    strong(doc.void) + h(1em) + doc.causes.join(" ")
  }))
}
#let watermark = if doc.void != "" {
  rotate(-50deg, text(58pt, weight: "bold", fill: rgb("#f8e3e1"), doc.void))
}
#let footer = context {
  let counted(n) = numbering(if doc.language == "fa" { "۱" } else { "1" }, n)
  let place = doc.page.replace("PAGE", counted(here().page()))
  set text(7pt, fill: luma(70))
  grid(
    columns: (auto, 1fr, auto),
    align: (start, center, end),
    stroke: (top: rule),
    inset: (top: 4pt, x: 3.5pt),
    doc.number, doc.running, place.replace("TOTAL", counted(counter(page).final().first())),
  )
}

#context {
  let banner-height = if banner == none { 0pt } else { measure(banner, width: text-width).height }
  set page(
    paper: "a4",
    margin: (x: 16mm, top: 14mm + banner-height, bottom: 18mm),
    header: banner,
    header-ascent: 3mm,
    footer: footer,
    background: watermark,
  )
  grid(
    columns: (1fr, auto),
    column-gutter: 6mm,
    align: horizon,
    par(text(12pt, strong(doc.lab))) + par(text(8pt, doc.letterhead)),
    if doc.logo != none { image("/" + doc.logo, width: 40mm, height: 16mm, fit: "contain") },
  )
  align(center, block(above: 2.2em, below: 1.6em, {
    par(text(18pt, strong(doc.title)))
    par(doc.number)
  }))
  let kinds = doc.blocks.map(it => it.kind)
  let parts = for (place, it) in doc.blocks.enumerate() {
    let body = layouts.at(it.kind)(it)
    let introduces = it.kind == "Paragraph" and kinds.at(place + 1, default: none) == "Table"
    let signed = kinds.at(place + 1, default: none) == "Signatures"
    let sticky = signed or (introduces and kinds.at(place - 1) == "Heading")
    (if sticky { block(sticky: true, body) } else { body },)
  }
  let ending = {
    for note in doc.notes { par(text(7pt, note)) }
    align(center, text(7pt, fill: luma(70), doc.end))
  }
  // The last blocks stay together, so that the last page is never nearly empty.
  while parts.len() > 0 and kinds.at(parts.len() - 1) != "PageBreak" {
    let heads = kinds.at(parts.len() - 1) == "Heading"
    if not heads and measure(ending, width: text-width).height > 60mm { break }
    if measure(parts.last() + ending, width: text-width).height > 220mm { break }
    ending = parts.pop() + ending
  }
  parts.join()
  let above = if kinds.at(parts.len(), default: none) == "Heading" { 1.9em } else { 1.2em }
  block(breakable: false, above: above, width: 100%, ending)
}
