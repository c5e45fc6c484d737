//! Keeps the library away from the protocol's streams, and its child processes from outliving the harness.

use std::io::{Read, Write};

pub(crate) use platform::{claim, exit};

type Streams = (Box<dyn Read + Send>, Box<dyn Write + Send>);

#[cfg(unix)]
mod platform {
    use std::ffi::c_int;
    use std::fs::File;
    use std::io;
    use std::os::fd::{AsFd, AsRawFd};
    use std::process;

    const SIGKILL: c_int = 9;

    unsafe extern "C" {
        safe fn dup2(old: c_int, new: c_int) -> c_int;
        safe fn setpgid(process: c_int, group: c_int) -> c_int;
        safe fn kill(process: c_int, signal: c_int) -> c_int;
    }

    /// Afterwards the library reads nothing from standard input, and prints to standard error.
    pub(crate) fn claim() -> super::Streams {
        let input = io::stdin().as_fd().try_clone_to_owned().expect("standard input is open");
        let output = io::stdout().as_fd().try_clone_to_owned().expect("standard output is open");
        if let Ok(nothing) = File::open("/dev/null") {
            dup2(nothing.as_raw_fd(), 0);
        }
        dup2(2, 1);
        setpgid(0, 0);
        (Box::new(File::from(input)), Box::new(File::from(output)))
    }

    /// Ends the process group that this process leads, which holds only what it has started.
    pub(crate) fn exit() -> ! {
        if let Ok(own) = c_int::try_from(process::id()) {
            kill(-own, SIGKILL);
        }
        process::exit(0)
    }
}

#[cfg(not(unix))]
mod platform {
    pub(crate) fn claim() -> super::Streams {
        (Box::new(std::io::stdin()), Box::new(std::io::stdout()))
    }

    pub(crate) fn exit() -> ! {
        std::process::exit(0)
    }
}
