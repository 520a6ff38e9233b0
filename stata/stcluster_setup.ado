*! version 0.5.0
* Shows which Python Stata uses, and how to install the Python core if it is missing or outdated.
* This command installs nothing itself.
program define stcluster_setup
    version 16.0
    syntax
    local stc_version 0.5.0
    local stc_rc 498

    // The first Python call after Stata starts can fail even if Python works, so ignore its result.
    capture python: import sys
    capture python: import sys; assert sys.version_info >= (3, 10)
    if _rc {
        capture noisily python query
        display as error "stcluster needs Python 3.10 or later, and Stata has not started one."
        display as error "Install it, find it with {stata python search}, and type"
        display as error `"    python set exec "path-to-python", permanently"'
        display as error "Then restart Stata, and type stcluster_setup again."
        exit 7100
    }
    quietly python query
    mata: st_local("stc_python", st_global("r(execpath)"))
    quietly findfile stcluster_check.py
    mata: st_local("stc_script", st_global("r(fn)"))
    python: import os, runpy, sfi; runpy.run_path(os.path.expanduser(sfi.Macro.getLocal("stc_script")), run_name="stcluster_setup").clear()
    exit `stc_rc'
end
