"""The laboratory's logo, as the run folder keeps it."""

from pathlib import Path

MEDIA_TYPES = {
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".svg": "image/svg+xml",
}


def find_logo(folder: Path) -> Path | None:
    found = sorted((folder / "inputs").glob("logo.*"))
    return next((path for path in found if path.suffix.lower() in MEDIA_TYPES), None)
