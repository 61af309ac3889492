"""Why a problem has no answer: the rules that conflict, or the trade that never ends."""
