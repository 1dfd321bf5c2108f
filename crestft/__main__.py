from crestft.cli import main

main()
