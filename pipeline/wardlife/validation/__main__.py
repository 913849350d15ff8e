import sys

from wardlife.validation.running import main

sys.exit(main())
