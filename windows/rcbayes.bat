@echo off
rem The rcbayes command. Another Python's settings must not reach this one, or the workers that it starts.
setlocal
set PYTHONHOME=
set PYTHONPATH=
set PYTHONNOUSERSITE=1
"%~dp0python\python.exe" -P -m rcbayes_core %*
exit /b %errorlevel%
