//! Changing the tenants file, with its comments kept.

use std::fs::{self, File};
use std::io::Write;

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};
use sigdb_api::Format;
use sigdb_runtime::Config;
use sigdb_runtime::config::Secret;
use toml_edit::{DocumentMut, Item, Table};

use super::{Tenant, TenantsFile};
use crate::TenantName;

impl TenantsFile {
    /// Adds a tenant, making the file if need be, and gives its token. Only a hash of that is kept.
    ///
    /// Fails if the name is taken, or the file can't be read or written.
    pub fn add(&self, name: &TenantName, mut tenant: Tenant) -> Result<Secret> {
        let token = Secret::from(format!("sigdb_{}", hex::encode(rand::random::<[u8; 32]>())));
        tenant.token_sha256 = Sha256::digest(token.expose()).into();
        let table = toml_edit::ser::to_document(&tenant)?.into_table();
        self.edit(|tenants| {
            ensure!(
                !tenants.contains_key(name.0.as_str()),
                "there is a tenant {name} already; remove it first to give it a new token"
            );
            tenants.insert(name.0.as_str(), Item::Table(Table::from_iter(table)));
            Ok(())
        })?;
        Ok(token)
    }

    /// Removes a tenant. Fails if there is none of this name.
    pub fn remove(&self, name: &TenantName) -> Result<()> {
        self.read()?;
        self.edit(|tenants| {
            tenants
                .remove(name.0.as_str())
                .map(drop)
                .with_context(|| format!("there is no tenant {name}"))
        })
    }

    /// Changes the file, comments kept, under a lock and all at once.
    fn edit(&self, change: impl FnOnce(&mut dyn toml_edit::TableLike) -> Result<()>) -> Result<()> {
        let path = fs::canonicalize(&self.0).or_else(|_| std::path::absolute(&self.0))?;
        let folder = path.parent().unwrap_or(&path);
        let named = || self.0.display().to_string();
        // The file is replaced, so it is its folder that is locked.
        let lock = File::open(folder).with_context(named)?;
        lock.lock().with_context(named)?;

        let before = fs::metadata(&path)
            .ok()
            .filter(|metadata| metadata.len() > 0);
        let text = match before {
            Some(_) => self.read().and_then(|_| Ok(Config::read_text(&path)?))?,
            None => format!("format = {}\n", Format::NUMBER),
        };
        let write = || {
            let mut document: DocumentMut = text.parse()?;
            let mut implicit = Table::new();
            implicit.set_implicit(true);
            let tenants = document.entry("tenants").or_insert(Item::Table(implicit));
            change(
                tenants
                    .as_table_like_mut()
                    .context("tenants is not a table")?,
            )?;

            let mut file = tempfile::NamedTempFile::new_in(folder)?;
            if let Some(before) = before {
                file.as_file().set_permissions(before.permissions())?;
                // Under sudo, the services' account must still be able to read it. Others can't give a file away.
                #[cfg(unix)]
                {
                    use std::os::unix::fs::{MetadataExt, fchown};
                    let _ = fchown(&file, Some(before.uid()), Some(before.gid()))
                        .or_else(|_| fchown(&file, None, Some(before.gid())));
                }
            }
            file.write_all(document.to_string().as_bytes())?;
            file.as_file().sync_all()?;
            file.persist(&path)?;
            anyhow::Ok(())
        };
        write().with_context(named)
    }
}
