//! Reads the log off the async threads.

use std::{collections::HashMap, path::Path, sync::Arc};

use tokio::sync::Mutex;

use crate::{
    daemon::store::{Reader, StoreError},
    engine::station::RequestError,
};

/// The database's read connections. Queries queue for their reader, and not on a thread each.
pub(super) struct Readers {
    /// For what a cancellation or a diversion needs. No search is ever ahead of it.
    lookups: Arc<Mutex<Reader>>,
    searches: Arc<Mutex<Reader>>,
    /// Each sender has one search at a time in the queue for `searches`, so many from one delay no
    /// other's.
    turns: parking_lot::Mutex<HashMap<Option<Arc<str>>, Turn>>,
}

type Turn = Arc<Mutex<()>>;

impl Readers {
    pub(super) fn open(path: &Path) -> Result<Self, StoreError> {
        let open = || Reader::open(path).map(|reader| Arc::new(Mutex::new(reader)));
        Ok(Self {
            lookups: open()?,
            searches: open()?,
            turns: Default::default(),
        })
    }

    pub(super) async fn look_up<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Reader) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, RequestError> {
        read(&self.lookups, query).await
    }

    pub(super) async fn search<T: Send + 'static>(
        &self,
        sender: Option<Arc<str>>,
        query: impl FnOnce(&Reader) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, RequestError> {
        let turn = self.turns.lock().entry(sender).or_default().clone();
        let turn = turn.lock_owned().await;
        read(&self.searches, move |reader| {
            // A query runs on after its sender has hung up.
            let _turn = turn;
            reader.let_log_shrink();
            query(reader)
        })
        .await
    }
}

async fn read<T: Send + 'static>(
    reader: &Arc<Mutex<Reader>>,
    query: impl FnOnce(&Reader) -> Result<T, StoreError> + Send + 'static,
) -> Result<T, RequestError> {
    let mut reader = reader.clone().lock_owned().await;
    let result =
        tokio::task::spawn_blocking(move || reader.follow_new_log().and_then(|()| query(&reader)))
            .await;
    result
        .map_err(|_| RequestError::Stopping)?
        .map_err(|error| RequestError::Store(error.to_string()))
}
