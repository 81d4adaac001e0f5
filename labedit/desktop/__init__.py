"""labedit without a terminal: its entry in the desktop's menu, and the start page that this opens."""
