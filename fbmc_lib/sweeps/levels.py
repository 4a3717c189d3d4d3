"""What a result's levels are: an SNR or Eb/N0 that is chosen, or what a power limit gives."""

from dataclasses import dataclass

from fbmc_lib.scenario import Scenario


@dataclass(frozen=True)
class Level:
    """The quantity that a curve is computed against.

    Attributes:
        option: its name among the options, and in a result.
        column: its name in a sweep's rows.
        label: for an axis or a table.
        meaning: in words.
    """

    option: str
    column: str
    label: str
    meaning: str

    @property
    def chosen(self) -> bool:
        """Whether the user chooses its values. Otherwise a power limit gives the only one."""
        return self.column == self.option


_LEVELS = {
    ("rate", False): Level(
        "snr_db", "snr_db", "SNR (dB)", "the paper's SNR, 1 over the noise power"
    ),
    ("rate", True): Level(
        "snr_db",
        "power_over_noise_db",
        "AP power/noise (dB)",
        "an AP's power limit over the noise power, before path loss",
    ),
    ("ber", False): Level("ebn0_db", "ebn0_db", "Eb/N0 (dB)", "Eb/N0 of one AP's signal"),
    ("ber", True): Level(
        "ebn0_db",
        "transmit_ebn0_db",
        "transmit Eb/N0 (dB)",
        "Eb/N0 at an AP's power limit, before path loss",
    ),
}


def level_of(metric: str, scenario: Scenario) -> Level:
    """What the levels of a ``rate`` or ``ber`` result are in this scenario."""
    return _LEVELS[metric, scenario.ap_power_dbm is not None]
