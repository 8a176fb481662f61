//! A Unix socket, and its file.

use std::{
    fs::{self, File, Permissions, TryLockError},
    io::{self, ErrorKind},
    os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt},
    path::{Path, PathBuf},
    thread,
    time::Duration,
};

use socket2::{Domain, SockAddr, Socket, Type};
use tokio::net::{UnixListener, UnixSocket, UnixStream};

/// The daemon's user and its group may connect.
const MODE: u32 = 0o660;

/// Dropping it removes the file.
pub struct SocketFile {
    socket: UnixListener,
    path: PathBuf,
    inode: u64,
}

impl SocketFile {
    pub fn bind(path: &Path, backlog: u32) -> io::Result<Self> {
        let address = SockAddr::unix(path).map_err(|_| {
            io::Error::other("the path is longer than the 100 or so bytes that a socket's may be")
        })?;
        let _lock = lock_folder_of(path);
        remove_if_dead(path, &address)?;
        let socket = UnixSocket::new_stream()?;
        socket.bind(path)?;
        // Nobody can connect before `listen`, so the mode is in force for the first client.
        fs::set_permissions(path, Permissions::from_mode(MODE))?;
        let inode = fs::symlink_metadata(path)?.ino();
        Ok(Self { socket: socket.listen(backlog)?, path: path.into(), inode })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub async fn accept(&self) -> io::Result<UnixStream> {
        Ok(self.socket.accept().await?.0)
    }
}

impl Drop for SocketFile {
    fn drop(&mut self) {
        // Someone may have put another file in its place.
        if fs::symlink_metadata(&self.path).is_ok_and(|file| file.ino() == self.inode) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// Keeps two daemons that start together from each taking the other's socket for a dead one. Other
/// programs lock folders too, so after a second it goes on without the lock.
fn lock_folder_of(path: &Path) -> Option<File> {
    let folder = File::open(Path::new(".").join(path).parent()?).ok()?;
    for _ in 0..100 {
        match folder.try_lock() {
            Err(TryLockError::WouldBlock) => thread::sleep(Duration::from_millis(10)),
            _ => break,
        }
    }
    Some(folder)
}

/// Removes the socket of a daemon that was killed. Any other file at `path` is an error.
fn remove_if_dead(path: &Path, address: &SockAddr) -> io::Result<()> {
    let Ok(file) = fs::symlink_metadata(path) else {
        return Ok(());
    };
    if !file.file_type().is_socket() {
        return Err(io::Error::other("a file that is not a socket is there, and was left alone"));
    }
    let probe = Socket::new(Domain::UNIX, Type::STREAM, None)?;
    // A daemon that is paused, with its backlog full, would block the probe.
    probe.set_nonblocking(true)?;
    match probe.connect(address) {
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path),
        Err(error) if error.kind() != ErrorKind::WouldBlock => Err(error),
        _ => Err(io::Error::other("another program is listening there")),
    }
}
