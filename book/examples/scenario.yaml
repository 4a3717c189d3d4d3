# A campus network. The sites and the delay profile are made up, as examples of the two formats.
# Every key is optional; one that is left out keeps the paper's value.
name: Example campus
layout: sites.csv      # six APs and three users, in projected metres; relative to this file
channel: profile.csv   # or EPA, EVA, ETU, flat, or TDL-A/B/C with delay_spread_ns
antennas: 8
subcarriers: 256
spacing_khz: 60
shadowing_db: 0
c1: 2
taps: 3
combiner: zf
