from petrimaint.cli.main import main

main()
