"""A score as JUnit XML, with one test for each case."""

import re
from dataclasses import asdict
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from verification.scoring.saved import is_new, objections
from verification.scoring.score import Score

NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit_text(score: Score, baseline: Score | None = None) -> str:
    """Return ``junit.xml``. A failure that the baseline has too is skipped, as a known one."""
    root, name = Element("testsuites"), f"{score.solver} on {score.bench_name}"
    suite = SubElement(root, "testsuite", name=name)
    for case in score.cases:
        grade = case.grade
        seconds = (grade.seconds_per_point or 0) * len(case.frequency_hz) * grade.trials
        test = SubElement(suite, "testcase", classname=name, name=case.name, time=f"{seconds:.4f}")
        if found := objections(case, baseline):
            SubElement(test, "failure", message=found[0]).text = "\n".join(found)
        elif not grade.passed:
            why = (
                "The baseline lacks it" if is_new(case, baseline) else "It fails as in the baseline"
            )
            SubElement(test, "skipped", message=f"{why}. {grade.faults[0]}")
        figures = {key: value for key, value in asdict(grade).items() if isinstance(value, float)}
        lines = [case.summary, *(f"{key} = {value:.3g}" for key, value in figures.items())]
        SubElement(test, "system-out").text = "\n".join(lines)
    for case_name, reason in score.left_out.items():
        test = SubElement(suite, "testcase", classname=name, name=case_name, time="0")
        SubElement(test, "skipped", message=reason)
    counts = {"tests": "testcase", "failures": "*/failure", "skipped": "*/skipped"}
    suite.attrib |= {key: str(len(suite.findall(path))) for key, path in counts.items()}
    suite.set("errors", "0")
    indent(root)
    text = NOT_IN_XML.sub("?", tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'
