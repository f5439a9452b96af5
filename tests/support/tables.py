"""Looking at what the table reader set aside."""


def set_aside(table):
    """The reason for each line that was rejected."""
    found = zip(table.lines.tolist(), table.fault_of_row.tolist(), strict=True)
    return {line: table.faults[fault].reason for line, fault in found if fault >= 0}
