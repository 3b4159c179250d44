; One request at a time, on the first 512 MiB of $TARGET.
filename=${TARGET}
size=512m
direct=1
thread
norandommap
randrepeat=1
; Enough for three of the analyzer's windows.
number_ios=6400
io_size=1t
