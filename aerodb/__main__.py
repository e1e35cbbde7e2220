from aerodb.cli import main

main()
