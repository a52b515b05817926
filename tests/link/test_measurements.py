"""Quick forms of the link's benchmarks, with impairments from GNU Radio's channel models."""

import numpy as np
import pytest

import link_errors
import link_file
import link_noise
from link_air import SHAPES, unit_noise


@pytest.mark.parametrize(("nt", "nr"), SHAPES)
@pytest.mark.parametrize("conditions", link_file.CONDITIONS)
def test_a_file_arrives_whole(tmp_path, nt, nr, conditions):
    assert link_file.arrives_whole(tmp_path, nt, nr, 20000, *conditions)


@pytest.mark.parametrize(("nt", "nr", "snr_db"), [(2, 2, 3.0), (4, 4, 2.5), (2, 4, -1.0)])
def test_the_link_is_within_2_db_of_perfect_knowledge(nt, nr, snr_db):
    trials = link_errors.Trials(nt, nr, count=20, length=480, seed=0)
    perfect = trials.errors(link_errors.PERFECT, snr_db)
    assert 3 <= perfect <= 18
    assert trials.errors(link_errors.REAL, snr_db + 2) < perfect


def test_noise_gives_no_packet():
    receiver, _ = link_noise.listen(2, 3_000_000)
    assert (receiver.packets_received(), receiver.error) == (0, None)


def test_the_noise_of_the_benchmarks_is_white_and_of_unit_variance():
    noise = unit_noise(4, 50000, seed=3)
    np.testing.assert_allclose(noise @ noise.conj().T / 50000, np.eye(4), atol=0.04)
