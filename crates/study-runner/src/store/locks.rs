//! Who may use a results folder: one run, or the shards of one study.
//!
//! The locks are the operating system's, so a killed run holds none. On a file system that has no
//! locks, every attempt succeeds.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::PathBuf;

use super::folder::Folder;
use crate::error::{Error, Result};
use crate::study::Key;

/// A shard's own file. It is locked while the shard runs, and names the study once it is done.
pub(crate) struct Mark {
    file: File,
    path: PathBuf,
}

impl Mark {
    pub(crate) fn leave(mut self, fingerprint: Key) -> Result<()> {
        let written = self
            .file
            .set_len(0)
            .and_then(|()| self.file.write_all(fingerprint.to_string().as_bytes()));
        written.map_err(|cause| Error::storage("write", &self.path, cause))
    }
}

fn is_taken(attempt: std::result::Result<(), TryLockError>) -> bool {
    matches!(attempt, Err(TryLockError::WouldBlock))
}

impl Folder {
    /// Makes the folders if need be.
    fn lock_file(&self, name: &str) -> Result<File> {
        let made =
            fs::create_dir_all(self.parts()).and_then(|()| fs::create_dir_all(self.replications()));
        let file = made.and_then(|()| {
            File::options().create(true).append(true).read(true).open(self.parts().join(name))
        });
        file.map_err(|cause| Error::bad_path("write results to", &self.root, cause))
    }

    fn busy(&self, who: &str) -> Error {
        Error::Input(format!(
            "{who} is using {}; wait for it to end. Another study needs another --out",
            self.root.display()
        ))
    }

    /// Keeps every other run out until the file is dropped.
    pub(crate) fn lock(&self) -> Result<File> {
        let lock = self.lock_file("lock")?;
        if is_taken(lock.try_lock()) {
            return Err(self.busy("another run"));
        }
        self.tidy().map(|()| lock)
    }

    /// Does something brief while no other shard does.
    pub(crate) fn exclusively<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let turn = self.lock_file("lock-turn")?;
        let _ = turn.lock();
        work()
    }

    /// Keeps out all but other shards. `enter` is told whether none is running.
    pub(crate) fn lock_shard(
        &self,
        owner: &str,
        enter: impl FnOnce(bool) -> Result<()>,
    ) -> Result<(File, Mark)> {
        let lock = self.lock_file("lock")?;
        self.exclusively(|| {
            let attempt = lock.try_lock();
            // Without locks another shard may be writing, so its files must be left alone.
            if attempt.is_ok() {
                self.tidy()?;
            }
            let (is_alone, name) = (!is_taken(attempt), format!("{owner}mark"));
            let _ = lock.unlock();
            if is_taken(lock.try_lock_shared()) {
                return Err(self.busy("another run"));
            }
            let mark = Mark { file: self.lock_file(&name)?, path: self.parts().join(name) };
            if is_taken(mark.file.try_lock()) {
                return Err(self.busy("another run of this shard"));
            }
            enter(is_alone).map(|()| mark)
        })
        .map(|mark| (lock, mark))
    }

    pub(crate) fn has_mark(&self, owner: &str, fingerprint: Key) -> bool {
        fs::read_to_string(self.parts().join(format!("{owner}mark")))
            .is_ok_and(|text| text == fingerprint.to_string())
    }
}
