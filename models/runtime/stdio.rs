//! Keeps the library away from the protocol's streams, and its child processes from outliving the harness.

use std::io::{Read, Write};

pub(crate) use platform::{claim, exit};

type Streams = (Box<dyn Read + Send>, Box<dyn Write + Send>);

#[cfg(unix)]
mod platform {
    use std::ffi::c_int;
    use std::fs::File;
    use std::io::{self, PipeWriter, Read};
    use std::os::fd::{AsFd, AsRawFd};
    use std::sync::OnceLock;
    use std::{process, ptr};

    const SIGKILL: c_int = 9;

    unsafe extern "C" {
        safe fn dup2(old: c_int, new: c_int) -> c_int;
        safe fn setpgid(process: c_int, group: c_int) -> c_int;
        safe fn kill(process: c_int, signal: c_int) -> c_int;
        fn fork() -> c_int;
        fn waitpid(process: c_int, status: *mut c_int, options: c_int) -> c_int;
    }

    /// A process that ends our group as soon as this pipe closes, that is, if the library ends this process.
    static KEEPER: OnceLock<(c_int, PipeWriter)> = OnceLock::new();

    /// Afterwards the library reads nothing from standard input, and prints to standard error.
    /// No thread may have been started yet.
    pub(crate) fn claim() -> super::Streams {
        if setpgid(0, 0) == 0 {
            start_keeper();
        }
        let input = io::stdin().as_fd().try_clone_to_owned().expect("standard input is open");
        let output = io::stdout().as_fd().try_clone_to_owned().expect("standard output is open");
        if let Ok(nothing) = File::open("/dev/null") {
            dup2(nothing.as_raw_fd(), 0);
        }
        dup2(2, 1);
        (Box::new(File::from(input)), Box::new(File::from(output)))
    }

    fn start_keeper() {
        let Ok((mut reader, writer)) = io::pipe() else { return };
        // SAFETY: the process has one thread, so the child's copy of it is whole.
        match unsafe { fork() } {
            0 => {
                drop(writer);
                let _ = reader.read_to_end(&mut Vec::new());
                end_group()
            }
            keeper @ 1.. => drop(KEEPER.set((keeper, writer))),
            _ => {}
        }
    }

    /// The group is the one that `claim` made, so it holds only the harness and what it has started.
    fn end_group() -> ! {
        kill(0, SIGKILL);
        process::exit(0)
    }

    pub(crate) fn exit() -> ! {
        let Some(&(keeper, _)) = KEEPER.get() else { process::exit(0) };
        // In a container there may be nobody else to reap it.
        kill(keeper, SIGKILL);
        // SAFETY: a null pointer asks for no status.
        unsafe { waitpid(keeper, ptr::null_mut(), 0) };
        end_group()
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
