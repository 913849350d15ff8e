"""`[mortality]`: standardised mortality, and the parts of a gap in life expectancy."""

from pydantic import StrictBool

from wardlife.config.section import Section


class MortalitySettings(Section):
    """Why a place differs."""

    indicators: tuple[str, ...] = ()
    """Each as `name` or `name:age-age`."""
    gaps: StrictBool = False
    """Split each wider place's gap in life expectancy by age and by cause."""
