from labedit.cli import main

main()
