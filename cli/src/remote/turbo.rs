//! The remote cache that Turborepo would use: by flags, variables, `turbo link`, `turbo login` and `turbo.json`.

use std::{
    path::{Path, PathBuf},
    time::{Duration, UNIX_EPOCH},
};

use rage_remote::SigningKey;
use rage_workspace::{TurboRemote, Workspace};
use url::Url;

use crate::args::{turbo::TurboCacheFlags, variable};

const VERCEL: &str = "https://vercel.com/api";

/// The places that say something of it. Earlier ones win.
pub struct Turbo {
    layers: Vec<TurboRemote>,
    root: PathBuf,
    is_used: bool,
}

/// What a server is given.
pub struct Token {
    pub text: String,
    /// Whether a login saved it.
    pub is_login: bool,
    pub has_expired: bool,
}

impl Token {
    fn given(text: String) -> Self {
        Self { text, is_login: false, has_expired: false }
    }

    fn saved_in(file: &Path) -> Option<Self> {
        let json = read(file)?;
        let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        Some(Self {
            text: json["token"].as_str().filter(|token| !token.is_empty())?.to_owned(),
            is_login: true,
            has_expired: json["expiresAt"].as_u64().is_some_and(|seconds| seconds < now),
        })
    }
}

/// To Turborepo, 0 is no limit.
pub fn seconds(count: u64) -> Duration {
    const DAY: u64 = 24 * 3600;
    Duration::from_secs(if count == 0 { DAY } else { count.min(DAY) })
}

/// All who hold Turborepo's shared secret sign with one key, and trust only that.
pub fn signing_key() -> Option<SigningKey> {
    variable("TURBO_REMOTE_CACHE_SIGNATURE_KEY").map(|secret| SigningKey::derive(&secret))
}

fn read(file: &Path) -> Option<serde_json::Value> {
    serde_json::from_slice(&std::fs::read(file).ok()?).ok()
}

fn config_folder() -> Option<PathBuf> {
    let usual = if cfg!(target_os = "macos") { "Library/Application Support" } else { ".config" };
    let given = variable("TURBO_CONFIG_DIR_PATH").or_else(|| variable("XDG_CONFIG_HOME"));
    given.map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(usual)))
}

impl Turbo {
    pub fn find(workspace: &Workspace, flags: &TurboCacheFlags) -> Self {
        let mut layers = vec![
            TurboRemote { api_url: flags.api.clone(), team_slug: flags.team.clone(), ..TurboRemote::default() },
            TurboRemote {
                api_url: variable("TURBO_API"),
                team_id: variable("TURBO_TEAMID"),
                team_slug: variable("TURBO_TEAM"),
                ..TurboRemote::default()
            },
            // Vercel's builds have it.
            TurboRemote { team_id: variable("VERCEL_ARTIFACTS_OWNER"), ..TurboRemote::default() },
        ];
        let saved = [Some(workspace.root.join(".turbo")), config_folder().map(|folder| folder.join("turborepo"))];
        let saved = saved.into_iter().filter_map(|folder| read(&folder?.join("config.json")));
        layers.extend(saved.filter_map(|json| serde_json::from_value(json).ok()));
        let declared = rage_workspace::turbo_remote(workspace);
        // A login alone does not send another kind of workspace's results to Vercel.
        let is_used = declared.is_some() || layers.iter().any(|layer| layer.api_url.is_some());
        layers.extend(declared);
        Self { layers, root: workspace.root.clone(), is_used }
    }

    fn first<T>(&self, get: impl Fn(&TurboRemote) -> Option<T>) -> Option<T> {
        self.layers.iter().find_map(get)
    }

    fn team(&self) -> Option<(&'static str, String)> {
        let named = |name, value: &Option<String>| Some((name, value.clone().filter(|value| !value.is_empty())?));
        self.first(|layer| named("teamId", &layer.team_id).or_else(|| named("slug", &layer.team_slug)))
    }

    /// A server's URL with the team in it, unless it names one.
    pub fn with_team(&self, location: String) -> String {
        let names_team = |url: &Url| url.query_pairs().any(|(name, _)| matches!(&*name, "teamId" | "slug" | "team"));
        let server = Url::parse(&location).ok().filter(|url| url.scheme().starts_with("http") && !names_team(url));
        let (Some(mut url), Some((name, team))) = (server, self.team()) else { return location };
        url.query_pairs_mut().append_pair(name, &team);
        url.into()
    }

    /// The server and its token, if Turborepo would use one.
    pub fn server(&self, token: Option<String>) -> Option<(String, Token)> {
        let api = self.first(|layer| layer.api_url.clone().filter(|url| !url.is_empty()));
        let is_linked = api.is_some() || self.team().is_some();
        (self.is_used && is_linked && self.first(|layer| layer.enabled) != Some(false)).then_some(())?;
        let api = api.unwrap_or_else(|| VERCEL.to_owned());
        let token = token.map(Token::given).or_else(|| self.saved_token(api == VERCEL))?;
        Some((self.with_team(api), token))
    }

    /// Vercel's own tokens go only to Vercel.
    fn saved_token(&self, is_vercel: bool) -> Option<Token> {
        let logins = ["turborepo/auth.json", "turborepo/config.json"].into_iter();
        let logins = logins.chain(is_vercel.then_some("com.vercel.cli/auth.json"));
        let files = logins.filter_map(|file| Some(config_folder()?.join(file)));
        let files = [self.root.join(".turbo/config.json")].into_iter().chain(files);
        let of_build = variable("VERCEL_ARTIFACTS_TOKEN").filter(|_| is_vercel).map(Token::given);
        // The first that has not expired, or else the first.
        of_build.or_else(|| files.filter_map(|file| Token::saved_in(&file)).min_by_key(|token| token.has_expired))
    }

    pub fn wants_signatures(&self) -> bool {
        self.first(|layer| layer.signature) == Some(true)
    }

    pub fn timeout(&self) -> Option<Duration> {
        self.first(|layer| layer.timeout).map(seconds)
    }
}
