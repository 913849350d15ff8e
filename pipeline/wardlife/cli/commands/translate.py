"""The `wardlife translate` command, which writes the catalogue in which an office translates its pages."""

from pathlib import Path

from wardlife.cli.terminal import say


def translate(language: str, /, *, out: Path, config: Path | None = None, reason: str = "") -> None:
    """Write the gettext catalogue for a language, or bring your own up to date. No translation in it is lost.

    Fill it in with a text editor or a program such as Poedit, and name it in `[publish] translations`. The catalogue
    of a built-in language starts with the built-in translations.

    Parameters
    ----------
    language
        The language's tag, such as cy, sv or pt-BR.
    out
        The catalogue to write or update, ending in .po.
    config
        A configuration. Its words for places, and its title and other texts, are added for you to translate.
    reason
        The reason that you will give for a release. It is added for you to translate.
    """
    from wardlife.config import load_config
    from wardlife.publish.translation.catalogue import quoted
    from wardlife.publish.translation.updating import update_catalogue

    progress = update_catalogue(language, out, load_config(config) if config else None, reason)
    say(f"{out} has {progress.total:,} entries, of which {len(progress.missing):,} need a translation.")
    say("Of the words for places at its top, you need only those that your configuration uses.")
    if len(progress.missing) < progress.total:
        for text in progress.missing[:20]:
            say(f"  {quoted(text)}")
    if progress.unused:
        say(f"Translations that this version does not use are kept at its end: {progress.unused:,}.")
    for problem in progress.broken:
        say(problem, "yellow")
    say(f'To use it, add "{language}" to languages under [publish], and name the file in translations.')
