import numpy as np
import pytest

from alphatq.agent import losses


def test_the_policy_loss_ignores_empty_slots():
    loss = losses.policy_loss(np.log([[0.5, 0.25, 1e-300]]), np.array([[0.5, 0.5, 0]]))
    assert loss == pytest.approx(1.5 * np.log(2))


def test_the_true_quantiles_have_the_least_loss():
    returns, true = np.linspace(0, 400, 401), np.array([50.0, 150, 250, 350])

    def loss(quantiles):
        return losses.quantile_loss(np.tile(quantiles, (401, 1)), returns).mean()

    assert all(loss(true) < loss(true + shift) for shift in [*10 * np.eye(4), *-10 * np.eye(4)])
