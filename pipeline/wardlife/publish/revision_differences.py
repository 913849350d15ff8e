"""Say in plain words how two releases differ in their data, their settings and whom they cover."""

from collections.abc import Iterator

from wardlife.core.language import (
    PLAIN_ENGLISH,
    _,
    current_language,
    joined,
    listed,
    message,
    plural,
    speaking,
    translated,
)
from wardlife.publish.coverage import coverage_text
from wardlife.publish.revision_settings import describe_setting
from wardlife.release.provenance import Difference
from wardlife.release.revision.comparison import Comparison

_INPUTS = {
    # Translators: This and the next few name the data, as in "New data were used for the {inputs}."
    "deaths": message("deaths"),
    "population": message("population"),
    "areas": message("list of {area:plural}"),
    "health": message("health survey"),
    "disability": message("disability survey"),
    "boundaries": message("boundaries"),
    "lookup": message("record of boundary changes"),
    "neighbours": message("list of neighbouring {area:plural}"),
}


def describe_differences(comparison: Comparison) -> list[str]:
    """Return the sentences that say how the two releases differ in their years, data, settings and software.

    Any change of presentation comes last, so the first sentence never gives it as the cause of a change.
    """
    others = [each for each in comparison.differences if not each.is_presentation]
    sentences = [*_periods(comparison)]
    if inputs := [_INPUTS.get(each.name, each.name) for each in others if each.kind == "input"]:
        sentences.append(_("New data were used for the {inputs}.", inputs=listed(inputs)))
    sentences += [_in_words(each) for each in others if each.kind != "input"]
    sentences = list(dict.fromkeys(filter(None, sentences))) or [_describe_no_cause(comparison)]
    if presentation := [*_presentation(comparison.differences)]:
        sentences.append(joined([*presentation, _("That is a matter of presentation, and moves no figure.")]))
    return sentences


def describe_coverage_change(comparison: Comparison) -> str:
    """Say whom each release covers, if a filter on the deaths or the population has changed. Otherwise return ""."""
    with speaking(PLAIN_ENGLISH):
        filters = [coverage_text({"input": each.get("input", {})}) for each in comparison.configurations]
        own_words = list(map(coverage_text, comparison.configurations))
    read_differently = any(
        each.name in ("input.deaths", "input.population") for each in comparison.differences
    )
    if filters[0].casefold() == filters[1].casefold() or not read_differently:
        return ""
    old, new = (
        translated(text).rstrip(".") or _("Everyone in the data")
        for text in (filters if len({*own_words}) == 1 else own_words)
    )
    return _(
        "The two releases may not cover the same people. Earlier: {old}. Later: {new}.", old=old, new=new
    )


def _describe_no_cause(comparison: Comparison) -> str:
    """Say that nothing differs that bears on the figures. They may differ even so, if earlier pools were kept."""
    if not comparison.differences:
        return _("Nothing in the data, the settings or the software.")
    if comparison.rows["unit_changed"].any():
        return _("Nothing in the data or the method.")
    return _("Nothing in the data or the method. Only the presentation differs.")


def _periods(comparison: Comparison) -> Iterator[str]:
    if comparison.periods:
        yield _("The two releases are for different years, so this is a change over time and no revision.")
        if shared := len({*comparison.periods[0].years} & {*comparison.periods[1].years}):
            yield plural(
                "They share {count} year of deaths, which the test of change allows for.",
                "They share {count} years of deaths, which the test of change allows for.",
                shared,
            )
        if comparison.by_age is None:
            yield _("The test uses the published intervals, which may leave out chance at the oldest ages.")


def _presentation(differences: list[Difference]) -> Iterator[str]:
    """Yield a sentence for each change to the languages, the translations, the commentary and the workbook.

    A file that has only been renamed or moved needs none.
    """
    named = {each.name: each for each in differences if each.is_presentation}
    if languages := named.get("publish.languages"):
        old, new = (
            listed([_language_name(code) for code in codes or [PLAIN_ENGLISH.code]])
            for codes in (languages.old, languages.new)
        )
        yield _("The earlier release is in {old}, and the later is in {new}.", old=old, new=new)
    if "translations" in named:
        yield _("The publisher's translations have changed.")
    if "commentary" in named:
        yield _("The publisher's commentary has changed.")
    if "publish.workbook" in named:
        yield _("The choice of tables for the workbook has changed.")


def _language_name(code: str) -> str:
    """Return what the current language calls another, or its tag if that is not known."""
    from babel import Locale, UnknownLocaleError

    try:
        return Locale.parse(code, sep="-").get_display_name(current_language().locale) or code
    except (UnknownLocaleError, ValueError):
        return code


def _in_words(difference: Difference) -> str:
    """Describe a changed setting or version, or return "" if it has no bearing on the figures."""
    name, old, new = difference.name, difference.old, difference.new
    if difference.kind == "version":
        return _("The software changed from version {old} to {new}.", old=old, new=new)
    if name.startswith("input.") and name != "input.simulated":
        key = name.removeprefix("input.")
        return _("The file of the {input} is read in a different way.", input=_INPUTS.get(key, key))
    return describe_setting(name, old, new)
