"""Clear up a draft or an export that wardlife 1.3 or earlier left half moved into its folder when it was killed."""

from pathlib import Path

from wardlife.core.disk import remove_empty_folders
from wardlife.core.errors import InputError
from wardlife.release.checksums import files_under
from wardlife.release.manifest import DRAFT, INTERNAL, MANIFEST, parse_manifest


def remove_half_moved_files(staging: Path) -> None:
    """Delete the output files that a killed run of wardlife 1.3 or earlier had already moved out of `staging`.

    `staging` is the temporary folder that the run left inside the output folder. Those versions deleted any earlier
    draft, manifest first, and then moved the new files in, manifest last. A file is deleted here only if it has the
    name and checksum that the manifest in `staging` lists.
    """
    folder = staging.parent
    try:
        manifest = parse_manifest((staging / MANIFEST).read_bytes(), MANIFEST)
    except (FileNotFoundError, NotADirectoryError, InputError):  # The kill came before any file was moved.
        return
    if (folder / MANIFEST).exists():
        return
    for name in manifest.outputs.keys() & files_under(folder):
        # A file that is still staged was not moved. But its twin may remain from an earlier draft.
        ours = manifest.release == DRAFT or not (staging / name).exists()
        if ours and manifest.outputs[name].matches(folder / name):
            (folder / name).unlink()
    if manifest.release == DRAFT:
        remove_empty_folders([folder / INTERNAL, *folder.glob(f"{INTERNAL}/*")])
