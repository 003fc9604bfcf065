"""What columns are usually called, and the words that people write in them."""

import re

from .cells import fold

_NUMBER = "(no|nr|num|number|id|index)"
_HOW_MANY = "(n|no|num|number|total)?(of)?"

ROW_NUMBER = re.compile(
    rf"(run|std|standard|test|trial|row|obs|observation|case|serial|point|testpoint|event|shot"
    rf"|mission|flight|sample|exp|experiment|unit|subject|record|versuch|lauf)?"
    rf"(order|{_NUMBER}|names?|instdorder|stdrp)?|seq|sequence|(column|unnamed)\d+"
)
# Those that give the order in which the runs were made, the surest first.
RUN = re.compile(rf"(run|lauf|versuch)(order|{_NUMBER})?")
SEQUENCE = re.compile(r"(actual|test|firing|shot|time)?(order|seq|sequence)|reihenfolge")
TURN = re.compile(rf"(shot|trial|test|mission|flight|attempt){_NUMBER}?")
SOFTWARE = re.compile(r"cent(er|re)pt|pttype|(point|space|build)type|std(order|roder|no)?")
NOTES = re.compile(r"(notes?|comments?|remarks?|description|departure|bemerkung(en)?|kommentar)\d*")
TALLY = re.compile(
    r".*(counts?|failures|defects|faults|errors|alarms|incidents|kills|detections|hits|successes)"
)
RESPONSE = re.compile(
    r"y\d*|(responses?|results?|outcomes?|ergebnis|antwort|measured|observed).*|.*(response|result)"
    rf"|yield|passfail|hitmiss|score|pass|fail|hit|success|(?!.*counts?$){TALLY.pattern}"
)
BLOCK = re.compile(rf"(blocks?|blk|blöcke){_NUMBER}?")
WHOLE_PLOT = re.compile(rf"((whole|main)plots?|wp|randomblocks?){_NUMBER}?")
SUBPLOT = re.compile(rf"((sub|split)+plots?|sp){_NUMBER}?")
GROUP = re.compile(
    rf"(test)?(days?|date|batch|lot|group|plot|session|week|shift|sortie|tag|datum|charge){_NUMBER}?"
)
# These may be groups or factors, and count as groups only if a factor never changes within them.
UNIT = re.compile(
    rf"(operator|crew|team|subject|participant|driver|pilot|tester|judge|pair|site)s?{_NUMBER}?"
)
POSITION = re.compile(r"row|col|column|pos|position|.*(seq|order|index).*|.+in(block|plot|day|rep)")
REPLICATE = re.compile(rf"(rep|replicate|replication|repeat|repetition|wiederholung){_NUMBER}?")
GROUP_NAMES = (BLOCK, WHOLE_PLOT, SUBPLOT, GROUP)
GROUPINGS = (*GROUP_NAMES, UNIT, REPLICATE)
COUNT = re.compile(
    rf"{_HOW_MANY}(reps|replicates|replications|repeats|repetitions|runs)|wiederholungen"
)
FREQUENCY = re.compile(rf"n|counts?|freq|frequency|qty|quantity|anzahl|{_HOW_MANY}units")
TRIALS = re.compile(
    rf"n|total|outof|samplesize|{_HOW_MANY}"
    r"(trials|shots|shotsfired|attempts|tries|tested|tests|fired|sent|opportunities)"
)
EXPOSURE = re.compile(r".*(exposure|hours|hrs|miles|mileage|cycles|usage)|km|stunden")
TIME = re.compile(r".*(time|duration|life|latency|delay|seconds|minutes|hours|zeit|dauer).*")
# A yes marks a time cut short, or one that ended, or in a mere flag either.
STOPPED = re.compile(r"(is|right)?(censored|stopped|suspended|timeout|timedout|survived)")
ENDED = re.compile(r"failed|failure|ended|died|detected")
FLAG = re.compile(r"cens|censor|censoring|status|state|event|delta|completed")

# Words for the two outcomes of a trial: the good one, then the other.
VERDICTS = (
    *(("pass", "fail"), ("passed", "failed"), ("success", "failure"), ("success", "fail")),
    *(("hit", "miss"), ("detected", "missed"), ("detected", "not detected"), ("ok", "fail")),
    *(("detect", "no detect"), ("go", "no-go"), ("go", "no go"), ("ok", "nok")),
)
INITIALS = (("h", "m"), ("p", "f"), ("s", "f"))
ANSWERS = (
    *(("yes", "no"), ("y", "n"), ("true", "false"), ("t", "f"), ("1", "0"), ("+", "-")),
    *(("ja", "nein"), ("wahr", "falsch"), ("✓", "✗"), ("✔", "✘")),
)
STOPPED_WORDS = re.compile(
    r"timed?[ -]?out|(right[ -])?censored|stopped|suspended|suspension|survived|(still )?running"
    r"|dnf|never|no detect(ion)?|not detected"
)
ENDED_WORDS = re.compile(r"ended|failed|failure|fail|died|dead|event|detected|exact")
LOST = "lost"
NO_RESULT = {
    *(LOST, "no test", "not run", "not done", "not made", "pending", "skipped", "to do"),
    *("void", "invalid", "cancelled"),
}


def is_named(name: str, *kinds: re.Pattern[str]) -> bool:
    """Compares without case, punctuation or a unit in brackets."""
    bare = re.sub(r"(?<=\S)\s?[(\[].*|[\W_]", "", fold(name[:100]))
    return any(kind.fullmatch(bare) for kind in kinds)


def is_good(cell: str, pairs: tuple[tuple[str, str], ...] = (*VERDICTS, *INITIALS)) -> bool | None:
    word = fold(cell).removesuffix(".")
    return next((word == good for good, bad in pairs if word in (good, bad)), None)


def is_yes(cell: str) -> bool | None:
    return is_good(cell, ANSWERS)


def is_success(cell: str) -> bool | None:
    return is_good(cell, (*VERDICTS, *INITIALS, *ANSWERS))


def names_failure(name: str) -> bool:
    words = re.findall(r"[^\W_]+", fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", name)))
    stems = {word.removesuffix(end) for word in words for end in ("", "s", "es")}
    good, bad = (set(side) for side in zip(*VERDICTS, strict=True))
    bad |= {"defect", "defective", "fault", "error", "dud", "abort"}
    return bool(stems & bad) and not stems & (good | {"not", "without", "free"})
