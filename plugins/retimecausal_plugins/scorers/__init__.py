"""The built-in scorers. ``docs/scores.md`` defines each."""

from retimecausal.api import Scorer, hookimpl
from retimecausal_plugins.scorers.calibration import FalsePositiveRate, FalseSelfLoops
from retimecausal_plugins.scorers.imputation import ImputationError
from retimecausal_plugins.scorers.interventions import SID, LaggedSID
from retimecausal_plugins.scorers.links import (
    F1,
    SHD,
    F1WithSelf,
    FalseDiscoveryRate,
    LaggedF1,
    LaggedSHD,
    Precision,
    Recall,
    SkeletonF1,
)
from retimecausal_plugins.scorers.ranking import (
    AUPRC,
    AUROC,
    AUROCWithSelf,
    OracleF1,
    SkeletonAUROC,
)


@hookimpl
def retime_scorers() -> list[type[Scorer]]:
    return [
        *(Precision, Recall, F1, F1WithSelf, LaggedF1, SkeletonF1),
        *(SHD, LaggedSHD, SID, LaggedSID),
        *(AUROC, AUROCWithSelf, SkeletonAUROC, AUPRC, OracleF1),
        *(FalseDiscoveryRate, FalsePositiveRate, FalseSelfLoops, ImputationError),
    ]
