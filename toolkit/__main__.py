from stackelberg.cli import main

main()
