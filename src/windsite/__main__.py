from windsite.cli.main import main

raise SystemExit(main())
