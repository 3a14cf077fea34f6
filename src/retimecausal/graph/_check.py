"""The verdict on whether a model describes the data that it was fitted to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """One thing that a model leaves out. ``str`` gives it as two sentences.

    Attributes:
        kind: A short name, such as "season" or "volatility".
        variables: Those in which it shows, the clearest first.
        seen: What was seen, in plain words.
        remedy: The option or step that helps.
    """

    kind: str
    variables: tuple[str, ...]
    seen: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.seen} {self.remedy}"


@dataclass(frozen=True)
class Check:
    """The result of testing a fit for what its model leaves out."""

    findings: tuple[Finding, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether there are no ``findings``."""
        return not self.findings

    @property
    def verdict(self) -> str:
        """What the result means for the graph."""
        if self.passed:
            return "The check of the fit found nothing that the model leaves out."
        return (
            "The model does not fit these data, so the error rate asked for does not hold and "
            "many links may be false."
        )

    def __str__(self) -> str:
        return "\n".join([self.verdict, *(f"- {finding}" for finding in self.findings)])
