from availd.cli import main

main()
