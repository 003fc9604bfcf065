"""What columns are usually called, in design software and in hand-made sheets."""

import re

from .table import fold

_NUMBER = "(no|nr|num|number|id|index)"

ROW_NUMBER = re.compile(
    rf"(run|std|standard|test|trial|row|obs|observation|case|serial|point|testpoint|event|shot"
    rf"|mission|flight|sample|exp|experiment|unit|subject|record|versuch|lauf)?"
    rf"(order|{_NUMBER}|names?|instdorder|stdrp)?|seq|sequence|(column|unnamed)\d+"
)
SOFTWARE = re.compile(r"cent(er|re)pt|pttype|(point|space|build)type|(run|std)(order|no)")
NOTES = re.compile(r"(notes?|comments?|remarks?|description|bemerkung(en)?|kommentar)\d*")
RESPONSE = re.compile(
    r"y\d*|(responses?|results?|outcomes?|ergebnis|antwort|measured|observed).*|.*(response|result)"
    r"|yield|passfail|hitmiss|score|failures|defects|hits|successes"
)
BLOCK = re.compile(rf"(blocks?|blk|blöcke){_NUMBER}?")
WHOLE_PLOT = re.compile(rf"((whole|main)plots?|wp|randomblocks?){_NUMBER}?")
SUBPLOT = re.compile(rf"((sub|split)+plots?|sp){_NUMBER}?")
# These may be groups or factors, and count as groups only if a factor never changes within them.
UNIT = re.compile(rf"(operator|crew|team|subject|participant|driver|pilot|tester|site)s?{_NUMBER}?")
ORDER = re.compile(r".*(seq|order|index).*|.+(in|within)(block|plot|day|batch|group|rep).*")
GROUP = re.compile(
    rf"(test)?(days?|date|batch|lot|group|plot|session|week|shift|sortie|tag|datum|charge){_NUMBER}?"
)
REPLICATE = re.compile(rf"(rep|replicate|replication|repeat|repetition|wiederholung){_NUMBER}?")
COUNT = re.compile(
    r"(n|no|num|number)?(of)?(reps|replicates|replications|repeats|repetitions|runs)|wiederholungen"
)
MAYBE_COUNT = re.compile(
    r"n|counts?|freq|frequency|qty|quantity|anzahl|samplesize|(n|no|num|number)?(of)?(trials|shots)"
)

# Words for the two outcomes of a trial: the one that counts as a success, then the other.
VERDICTS = (
    ("pass", "fail"),
    ("passed", "failed"),
    ("success", "failure"),
    ("success", "fail"),
    ("hit", "miss"),
    ("detected", "missed"),
    ("detected", "not detected"),
    ("detect", "no detect"),
    ("go", "no-go"),
    ("go", "no go"),
    ("ok", "fail"),
)
ANSWERS = (
    ("yes", "no"),
    ("y", "n"),
    ("true", "false"),
    ("t", "f"),
    ("p", "f"),
    ("1", "0"),
    ("ja", "nein"),
    ("wahr", "falsch"),
)


def is_named(name: str, kind: re.Pattern[str]) -> bool:
    """Compares without case, punctuation or a unit in brackets."""
    bare = re.sub(r"(?<=\S)\s?[(\[].*", "", fold(name[:100]))
    return bool(kind.fullmatch(re.sub(r"[\W_]", "", bare)))
