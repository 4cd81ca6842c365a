"""The engine: it carries out commands, guards the tubes and the mount, and keeps the record.

`engine` takes the `commands` and runs one of the `procedures` at a time. The `supervisor` alone
talks to the unit. Whatever they find goes to the `bus`, from which the front ends read it.
"""
