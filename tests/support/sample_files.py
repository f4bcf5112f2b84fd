"""One small model in each format. The top event of each fails with probability ANSWER at t = 1."""

import json
import math

from tests.support.open_psa import document, event, gate, refs, tag

ANSWER = 0.25 * (1 - 0.5 * math.exp(-2))

YAML = """\
# A comment
name: Sample
time: 1
parameters:
  half: 1/2
gates:
  loss:
    and: [pümpe, {or: [valve, motor]}]
events:
  pümpe: 0.25
  valve: {probability: "min(half, 1)"}
  motor:
    rate: 2
"""
JSON = json.dumps(
    {
        "gates": {"loss": {"and": ["pümpe", {"or": ["valve", "motor"]}]}},
        "events": {"pümpe": 0.25, "valve": {"probability": 0.5}, "motor": {"rate": 2}},
    },
    indent=2,
    ensure_ascii=False,
)
GALILEO = """\
// A comment
toplevel "loss";
"loss" and "pümpe" "either";
"either" 1of2 "valve" "motor";
"pümpe" prob=0.25;
"valve" prob=0.5;
"motor" lambda=2 dorm=1;
"""
XML = '<?xml version="1.0" encoding="UTF-8"?>\n' + document(
    gate("loss", tag("and", refs(["pümpe"]), tag("or", refs(["valve", "motor"])))),
    event("pümpe", 0.25),
    event("valve", 0.5),
    event("motor", tag("exponential", 2, "<system-mission-time/>")),
)
MODELS = {"m.yaml": YAML, "m.json": JSON, "m.dft": GALILEO, "m.xml": XML}

TABLE = "event,Ann,Bo\npümpe,low,very high\nvalve,reasonably low,moderate\n"
TABLE_MODEL = "gates: {loss: {and: [pümpe, valve]}}\nexperts: {file: t.csv, weights: [0.75, 0.25]}"
TABLE_ANSWER = (0.75 * 0.125 + 0.25 * 0.975) * (0.75 * 0.3 + 0.25 * 0.5)
