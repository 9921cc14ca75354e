"""Check a lowered program against its transform's definition, in exact arithmetic."""
