# Find a usable Python, and load the bundled core into it.

requirements <- c(numpy = "1.23", scipy = "1.9", pandas = "1.5")
oldest_python <- "3.10"
session <- new.env(parent = emptyenv())

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  # py_require() exists only in reticulate 1.41 and later, so it is looked up at run time.
  if ("py_require" %in% getNamespaceExports("reticulate")) {
    getExportedValue("reticulate", "py_require")(
      paste0(names(requirements), ">=", requirements),
      python_version = paste0(">=", oldest_python)
    )
  }
}

#' Check that Python is ready
#'
#' Starts Python if need be, and checks its version and modules. It installs nothing.
#'
#' @param quiet If `FALSE`, say which Python is in use, or what to run to mend it.
#' @return `TRUE` or `FALSE`, invisibly.
#' @examples
#' st_ready()
#' @export
st_ready <- function(quiet = FALSE) {
  problem <- python_problem()
  if (!quiet) {
    message(if (is.null(problem)) paste("stcluster is ready, using", python_path()) else problem)
  }
  invisible(is.null(problem))
}

python_path <- function() reticulate::py_config()$python

# Return a message that says what is wrong with Python and how to fix it, or NULL if it is ready.
python_problem <- function() {
  # py_config() warns about every place it searched without success, which is of no use here.
  failure <- tryCatch(is.null(suppressWarnings(reticulate::py_config())), error = conditionMessage)
  if (is.character(failure)) {
    return(paste0("Python did not start: ", failure, "\n", start_advice()))
  }
  version <- as.character(reticulate::py_config()$version)
  if (numeric_version(version) < oldest_python) {
    return(paste0(python_path(), " is Python ", version, ".\n", new_environment_advice()))
  }
  lacking <- names(requirements)[!vapply(names(requirements), has_module, logical(1))]
  if (length(lacking) == 0) {
    return(NULL)
  }
  advice <- if (system_manages_python()) {
    new_environment_advice(python_path())
  } else {
    paste0("Run this in ", terminal(), ", then restart R:\n  ", pip_command(python_path(), lacking))
  }
  paste0(python_path(), " lacks a working, recent ", toString(lacking), ".\n", advice)
}

# Return advice for the case where Python did not start at all.
start_advice <- function() {
  chosen <- Sys.getenv("RETICULATE_PYTHON")
  if (nzchar(chosen) && !utils::file_test("-f", chosen)) {
    return(paste0(
      "RETICULATE_PYTHON is '", chosen, "', but must name the program itself, such as ",
      ".venv/bin/python. Correct it, and restart R."
    ))
  }
  version <- utils::packageVersion("reticulate")
  if (version >= "1.34") {
    return(new_environment_advice())
  }
  paste0(
    "reticulate ", version, " cannot start Python 3.12 or later. If you have that, run\n",
    '  install.packages("reticulate")\n',
    "Otherwise: ", new_environment_advice()
  )
}

# Return TRUE if the Python module can be imported, and is at least the required version.
has_module <- function(name) {
  version <- tryCatch(reticulate::import(name)$`__version__`, error = function(e) NULL)
  !is.null(version) &&
    numeric_version(sub("^([0-9]+[.][0-9]+).*", "\\1", version)) >= requirements[[name]]
}

# Return TRUE if the operating system manages this Python, so that pip refuses to install into it
# (PEP 668).
system_manages_python <- function() {
  marker <- file.path(reticulate::import("sysconfig")$get_path("stdlib"), "EXTERNALLY-MANAGED")
  in_environment <- file.exists(file.path(dirname(dirname(python_path())), "pyvenv.cfg"))
  file.exists(marker) && !in_environment
}

# Name the program in which to run the advised commands. On Windows that is Command Prompt, because
# PowerShell would treat a quoted path as a string instead of running it.
terminal <- function() if (.Platform$OS.type == "windows") "Command Prompt" else "a terminal"

pip_command <- function(python, modules) {
  wanted <- paste0('"', modules, ">=", requirements[modules], '"', collapse = " ")
  paste(shQuote(python), "-m pip install", wanted)
}

# Return instructions for making a virtual environment from the Python at the path `base`. If `base`
# is NULL, they begin with installing Python.
new_environment_advice <- function(base = NULL) {
  windows <- .Platform$OS.type == "windows"
  folder <- path.expand("~/.virtualenvs/r-stcluster")
  python <- file.path(folder, if (windows) "Scripts/python.exe" else "bin/python")
  first <- if (is.null(base)) {
    paste("Install Python", oldest_python, "or later (https://www.python.org/downloads/), and run")
  } else {
    "Run"
  }
  launcher <- if (!is.null(base)) shQuote(base) else if (windows) "py" else "python3"
  paste0(
    first, " this in ", terminal(), ":\n",
    "  ", launcher, " -m venv ", shQuote(folder), "\n",
    "  ", pip_command(python, names(requirements)), "\n",
    "Then put this line in ~/.Renviron, and restart R:\n",
    '  RETICULATE_PYTHON="', python, '"'
  )
}

# Return the core's entry module for R, and load it on first use.
bridge <- function() {
  if (is.null(session$bridge)) {
    problem <- python_problem()
    if (!is.null(problem)) refuse(problem)
    session$bridge <- load_bridge()
  }
  session$bridge
}

# Import the bundled core under a private name, so that any other stcluster installed in this Python
# is neither used nor replaced.
load_bridge <- function(name = "_stcluster_for_r") {
  paths <- file.path(c("python", "core"), "stcluster", "__init__.py")
  util <- reticulate::import("importlib.util", convert = FALSE)
  sys <- reticulate::import("sys", convert = FALSE)
  # Stop Python from writing .pyc files, because an R package may not write into its own folder.
  before <- sys$dont_write_bytecode
  reticulate::py_set_attr(sys, "dont_write_bytecode", TRUE)
  on.exit(reticulate::py_set_attr(sys, "dont_write_bytecode", before))
  spec <- util$spec_from_file_location(name, system.file(paths, package = "stcluster")[1])
  module <- util$module_from_spec(spec)
  reticulate::py_set_item(sys$modules, name, module)
  spec$loader$exec_module(module)
  reticulate::import(paste0(name, "._frontends.r.entry"))
}
