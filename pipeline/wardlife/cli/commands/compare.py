"""The `wardlife compare` command, which reports the differences between two releases."""

from pathlib import Path

MOVERS_SHOWN = 5


def compare(old: Path, new: Path, /, *, out: Path | None = None) -> None:
    """Compare two releases, and write a page and a table of the differences.

    For two releases of one year, this shows what the revision changed and why. For two different years, it shows
    the change over time.

    Parameters
    ----------
    old
        The earlier release, such as output/2001/r001.
    new
        The later release. If it is really the earlier, the two are put in order.
    out
        The folder for the table and the page. By default it is named like output/compare-2001-r001-r002.
    """
    from wardlife.cli.text_display import show
    from wardlife.core.text import TextBlock
    from wardlife.publish import revision_files, revision_text
    from wardlife.publish.stored_languages import stored_languages
    from wardlife.release.opening import open_release
    from wardlife.release.revision.comparison import compare_releases, in_order

    given = open_release(old), open_release(new)
    before, after = in_order(*given)
    comparison = compare_releases(before, after)
    names = f"{before.name}/{after.name.removeprefix(f'{before.manifest.year}/')}"
    folder = out or Path("output", f"compare-{names.replace('/', '-')}")
    languages, catalogue_notes = stored_languages(after, allow_edited=True)
    revision_files.write_comparison(comparison, folder, after, languages)

    swapped = ["The later release was given first, so the two have been put in order."] * (
        before is not given[0]
    )
    blocks = [TextBlock(f"From {comparison.old} to {comparison.new}", swapped)]
    blocks += revision_text.comparison_overview(comparison, revision_text.NAMES_SHOWN)
    movers = revision_text.largest_movers(comparison, MOVERS_SHOWN)
    if not movers.empty:
        blocks.append(TextBlock("Largest movers", table=revision_text.tabulate_changes(movers, comparison)))
    pages = " or ".join(each.file_name(revision_files.PAGE) for each in languages)
    written = [f"{pages} to read, and {revision_files.CSV} or .parquet for every row"]
    if comparison.leading_ages:
        written.append(f"{comparison.leading_ages.spec.name}.csv or .parquet for the ages that matter most")
    if comparison.by_age:
        name = comparison.by_age.table.spec.name
        written.append(f"{name}.parquet for the split by age, which is not for publication")
    show([*blocks, TextBlock(f"The comparison is in {folder}", [*written, *catalogue_notes])])
