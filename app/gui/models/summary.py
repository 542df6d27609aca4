"""A finished session in words and rows."""

from ....protocols.gauge import Reference
from ....storage.session import Session
from ....storage.trials import read_contractions
from ...figures import clock_text, contraction_figures, number

COLUMNS = ("Time", "Trial", "Peak force", "Peak RFD", "Peak RER")


def overview(session: Session) -> list[str]:
    protocol = session.header.protocol
    parts = [session.participant or "No participant code", f"{clock_text(session.duration_s)} min"]
    if protocol:
        completed = {trial.trial for trial in session.trials if trial.status == "completed"}
        parts += [f"protocol {protocol.get('name')}", f"{len(completed)} trial(s) completed"]
    if session.mvc:
        parts.append(f"MVC {number(session.mvc)} {session.force_unit}")
    if gaps := sum(event.kind == "gap" for event in session.events):
        parts.append(f"{gaps} gap(s)")
    return [" · ".join(parts), *(f"Warning: {warning}" for warning in session.warnings)]


def contraction_rows(session: Session) -> list[list[str]]:
    """RER is that of the first EMG channel."""
    last_mvc = next((event.fields for event in reversed(session.events) if event.kind == "mvc"), {})
    reference = Reference(mvc=session.mvc, envelope_at_mvc=last_mvc.get("envelope_rms", {}))
    names = {
        (t.trial, t.attempt): f"{t.trial}. {t.name}" + ("" if t.status == "completed" else f" ({t.status})")
        for t in session.trials
    }
    return [
        [
            clock_text(event.time_s),
            names.get((event.fields.get("trial", 0), event.fields.get("attempt", 0)), "free"),
            *map(str, contraction_figures(contraction, reference)),
        ]
        for event, contraction in read_contractions(session.events)
    ]
