from .models import *

__version__ = "0.1.0"
