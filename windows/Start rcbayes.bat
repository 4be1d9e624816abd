@echo off
setlocal
title rcbayes
if not exist "%~dp0python\python.exe" (
  echo Unzip first: right-click the ZIP, choose Extract All, and start rcbayes from the new folder.
  pause
  exit /b 1
)
echo rcbayes is starting, and will open in your browser. The first start takes longest.
echo Keep this window open while you work. Close it to stop rcbayes.
call "%~dp0rcbayes.bat" app %*
if errorlevel 1 pause
