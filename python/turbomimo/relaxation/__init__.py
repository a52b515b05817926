"""The semidefinite relaxation (SDR) of MIMO detection, with the code's parity constraints."""

from turbomimo.relaxation.joint_sdr import SOLVERS, JointSdr, Relaxed

__all__ = ["SOLVERS", "JointSdr", "Relaxed"]
