"""Write the answer to a query into a folder, completely or not at all."""

from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from wardlife.config.publish import Publish
from wardlife.core.disk import check_file_locks
from wardlife.production.queries.answering import Answer
from wardlife.publish.coverage import coverage_text
from wardlife.publish.csvw import publication_terms, write_pieces_as_csv
from wardlife.publish.parquet import pieces_written
from wardlife.release.copies import refuse_if_inside_release, refuse_unless_empty
from wardlife.release.opening import Release
from wardlife.release.staging import commit, recover, staging_in
from wardlife.release.store import refuse_if_named_like_a_release, refuse_unusable_folder


def check_destination(folder: Path) -> None:
    """Raise `InputError` unless a folder is new or empty, and is outside every release."""
    refuse_unusable_folder(folder)
    refuse_if_inside_release(folder)
    refuse_if_named_like_a_release(folder, "answer")
    recover(folder)
    refuse_unless_empty(folder)
    check_file_locks(folder)


def save(answer: Answer, release: Release, folder: Path) -> None:
    """Write an answer's tables as Parquet, and as CSV with metadata. After an error the folder is as it was."""
    settings = release.manifest.configuration
    publish = Publish.model_validate(settings.get("publish", {}) | {"date": None})
    about = publication_terms(publish, datetime.now(UTC).date(), coverage_text(settings))
    with staging_in(folder) as staging:
        refuse_unless_empty(folder)  # Another answer may have filled it meanwhile.
        for table in answer.tables:
            with closing(
                pieces_written(table, staging / f"{table.spec.name}.parquet", answer.notes)
            ) as pieces:
                write_pieces_as_csv(table.spec, pieces, staging, answer.notes, about)
        commit(staging)
