"""The one reader of the tables that users type or export. docs/reference/tables.md gives its rules."""
