import os

# Child processes inherit this, so no test asks the desktop of whoever runs it to stay awake.
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"
