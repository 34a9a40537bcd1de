"""Packs far from the assumed size, and sensors that read a drain on external power."""

import pytest
from estimator.rig import MINUTE, Rig

from batteryd.model.battery import Battery


def undescribed(mah, ohm=0.02):
    rig = Rig(Battery(), capacity_mah=mah, resistance_ohm=ohm, relaxation_ohm=ohm / 2)
    rig.run(MINUTE, 0)
    return rig


@pytest.mark.parametrize(("mah", "ohm", "mw"), [(14_000, 0.04, 8000), (20_000, 0.02, 12_000)])
def test_a_large_undescribed_pack_does_not_stay_at_100_until_it_is_flat(mah, ohm, mw):
    rig = undescribed(mah, ohm)
    assert rig.worst(rig.run_flat, mw) < 12
