"""What `statpapers run` prints: the top of the report, as plain text."""

from statpapers.notebook import reading
from statpapers.notebook.papers import Paper
from statpapers.notebook.verdict import comparison, wording
from statpapers.publish.running.execute import Run


def describe(paper: Paper, run: Run) -> str:
    page, result = run.page, run.result
    if paper.own_files(result["parameters"]):
        how = [f"  {line}" for line in page["reading"] + page["notes"]]
        return "\n".join([f"{reading.TITLE}:", *how, page["finding"]])
    lines = [page["finding"], *page["notes"]]
    if page["departures"]:
        judged = result["conclusions"] + result["answers"]
        lines = [*comparison.as_lines(page["departures"], result["moved"], judged), *lines]
    else:
        for item in result["conclusions"] + result["answers"]:
            whose = f" ({item['where']})" * (item in result["answers"])
            lines.append(f"{wording.STATUS_WORDS[item['status']]}: {item['statement']}{whose}")
            lines += [f"  {page['mapped'][item['id']]}"] if page["mapped"].get(item["id"]) else []
    if result["conclusions"]:
        lines.append(f"Findings: {wording.findings_tally(result['findings'])}.")
    return "\n".join([*lines, f"Claims: {wording.tally(page['counts'])}."])
