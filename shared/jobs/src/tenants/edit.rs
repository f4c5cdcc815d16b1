//! Changing the tenants file, with its comments kept.

use std::fs::{self, File};
use std::io::Write;
use std::mem::replace;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use sha2::{Digest, Sha256};
use sigdb_api::{FormatVersion, JobId, TenantName};
use sigdb_runtime::Config;
use sigdb_runtime::config::Secret;
use sigdb_runtime::files::{Draft, PRIVATE};
use toml_edit::{DocumentMut, Item, Table, TableLike};

use super::{OldToken, Tenant, TenantsFile};

const BUDGETS_OF: &str = "# Budgets of ";

fn store_line(prefix: &str) -> String {
    format!("{BUDGETS_OF}{prefix} are in the store ")
}

/// Gives `table` the values of `wanted`. A line that stays keeps its place and its comments.
fn bring_up_to_date(table: &mut dyn TableLike, before: &Table, wanted: &Table) {
    for (key, _) in before.iter().filter(|(key, _)| !wanted.contains_key(key)) {
        table.remove(key);
    }
    let changed =
        |&(key, new): &(&str, &Item)| before.get(key).map(Item::to_string) != Some(new.to_string());
    for (key, new) in wanted.iter().filter(changed) {
        let (item, mut new) = (table.entry(key).or_insert(Item::None), new.clone());
        if let Some((old, new)) = item.as_value().zip(new.as_value_mut()) {
            *new.decor_mut() = old.decor().clone();
        }
        *item = new;
    }
}

impl TenantsFile {
    /// Adds a tenant, making the file if need be, and gives its token. Only a hash of that is kept.
    ///
    /// Fails if the name is taken, or the file can't be read or written.
    pub fn add(&self, name: &TenantName, mut tenant: Tenant) -> Result<Secret> {
        let token = Secret::new_token();
        (tenant.token_sha256, tenant.old_token) = (Sha256::digest(token.expose()).into(), None);
        let table = toml_edit::ser::to_document(&tenant)?.into_table();
        self.edit(|tenants| {
            ensure!(
                !tenants.contains_key(name.0.as_str()),
                "there is a tenant {name} already; `sigdb tenant rotate` gives it a new token, and `sigdb tenant set` other limits"
            );
            tenants.insert(name.0.as_str(), Item::Table(Table::from_iter(table)));
            Ok(())
        })?;
        Ok(token)
    }

    /// Gives a tenant a new token. Its present one works for `overlap` more, and any before that
    /// stops now. Fails if there is no tenant of this name.
    pub fn rotate(&self, name: &TenantName, overlap: Duration) -> Result<Secret> {
        let until = Timestamp::now()
            .checked_add(overlap)
            .ok()
            .context("the overlap is too long")?;
        let (token, until) = (
            Secret::new_token(),
            Timestamp::from_second(until.as_second())?,
        );
        self.update(name, |tenant| {
            let sha256 = replace(
                &mut tenant.token_sha256,
                Sha256::digest(token.expose()).into(),
            );
            tenant.old_token = Some(OldToken { sha256, until });
            Ok(())
        })?;
        Ok(token)
    }

    /// Changes what a tenant may do, and gives it as it then is. Fails if there is none of this name, or if `change` fails.
    pub fn update(
        &self,
        name: &TenantName,
        change: impl FnOnce(&mut Tenant) -> Result<()>,
    ) -> Result<Tenant> {
        self.read()?;
        self.edit(|tenants| {
            let table = tenants
                .get_mut(name.0.as_str())
                .and_then(Item::as_table_like_mut);
            let found = self.read()?.remove(name).zip(table);
            let (mut tenant, table) =
                found.with_context(|| format!("there is no tenant {name}"))?;
            let before = toml_edit::ser::to_document(&tenant)?;
            change(&mut tenant)?;
            // The hash of a token that has stopped working is of no more use.
            tenant.old_token = tenant.old_token().cloned();
            bring_up_to_date(
                table,
                &before,
                toml_edit::ser::to_document(&tenant)?.as_table(),
            );
            Ok(tenant)
        })
    }

    /// The tenants that have no list of databases, and are not to see all.
    pub(crate) fn unlisted(&self) -> Vec<TenantName> {
        let tenants = self.read().into_iter().flatten();
        let unlisted = tenants.filter(|(_, tenant)| tenant.is_unlisted());
        unlisted.map(|(name, _)| name).collect()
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

    /// The id of the store that has these tenants' budgets under `prefix`, if the file says.
    pub(crate) fn store_id(&self, prefix: &str) -> Option<String> {
        let text = Config::read_text(&self.path).ok()?;
        let line = text
            .lines()
            .find_map(|line| line.strip_prefix(&store_line(prefix)))?;
        Some(line.trim().into())
    }

    /// Says so in the file. It is a comment, so any release still reads that.
    pub(crate) fn set_store_id(&self, prefix: &str, id: JobId) -> Result<()> {
        let line = format!("{}{id}", store_line(prefix));
        let written = self.rewrite(|file| {
            if self.store_id(prefix).is_none() {
                let before = file.trailing().as_str().unwrap_or_default();
                file.set_trailing(format!("{before}\n{line}\n"));
            }
            Ok(())
        });
        written.with_context(|| {
            format!("the tenants file must name the store of their budgets, and can't be written; add the line `{line}` to it")
        })
    }

    fn edit<T>(&self, change: impl FnOnce(&mut dyn TableLike) -> Result<T>) -> Result<T> {
        self.rewrite(|document| {
            let mut implicit = Table::new();
            implicit.set_implicit(true);
            let tenants = document.entry("tenants").or_insert(Item::Table(implicit));
            change(
                tenants
                    .as_table_like_mut()
                    .context("tenants is not a table")?,
            )
        })
    }

    /// Changes the file, comments kept, under a lock and all at once.
    fn rewrite<T>(&self, change: impl FnOnce(&mut DocumentMut) -> Result<T>) -> Result<T> {
        let path = fs::canonicalize(&self.path).or_else(|_| std::path::absolute(&self.path))?;
        let folder = path.parent().unwrap_or(&path);
        let named = || self.path.display().to_string();
        // The file is replaced, so it is its folder that is locked.
        let lock = File::open(folder).with_context(named)?;
        lock.lock().with_context(named)?;

        let before = fs::metadata(&path)
            .ok()
            .filter(|metadata| metadata.len() > 0);
        let text = match before {
            Some(_) => self.read().and_then(|_| Ok(Config::read_text(&path)?))?,
            None => format!("format = {}\n", FormatVersion::NUMBER),
        };
        let write = || {
            let mut document: DocumentMut = text.parse()?;
            let outcome = change(&mut document)?;
            let draft = Draft::of(&path, PRIVATE)?;
            let mut file = draft.file();
            if let Some(before) = before {
                file.set_permissions(before.permissions())?;
                // Under sudo, the services' account must still be able to read it. Others can't give a file away.
                #[cfg(unix)]
                {
                    use std::os::unix::fs::{MetadataExt, fchown};
                    let _ = fchown(file, Some(before.uid()), Some(before.gid()))
                        .or_else(|_| fchown(file, None, Some(before.gid())));
                }
            }
            let changed = document.to_string();
            file.write_all(changed.as_bytes())?;
            // A comment goes with the tenant below it, if that is removed.
            for line in text
                .lines()
                .filter(|line| line.starts_with(BUDGETS_OF) && !changed.contains(line))
            {
                writeln!(file, "\n{line}")?;
            }
            draft.replace()?;
            anyhow::Ok(outcome)
        };
        write().with_context(named)
    }
}
