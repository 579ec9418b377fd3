//! Words that are common as the titles of columns, and that say nothing else about their columns.

use std::sync::LazyLock;

use foldhash::HashSet;

use crate::files::names::{fold, singular};
use crate::files::titles;

/// By language. Latin letters are written without their accents. A word that is also a common name
/// of a person or a place is left out.
const WORDS: [&str; 17] = [
    // English
    "abbreviation abstract acronym action activity affiliation alias answer antonym area attribute \
     bio biography birthplace body breed campus capital caption carrier cause character class \
     community concept condition content continent county cuisine currency definition degree \
     dept desc detail device diagnosis discipline dish district division domain editor effect \
     employer entry example faculty family feature field file filename folder format founder \
     function genus habitat handle headline hobby hometown hostname house identifier image \
     industry info institution instrument interest journal keyword language lemma library license \
     line link login mail maker manufacturer material meaning medium message method model module \
     municipality nation nationality nick nickname occupation office org package path platform \
     position profession property protocol province publisher question reason remark residence \
     resource result room route sector series service site slug specialty species sport stage \
     street style subcategory summary symbol symptom synonym task term theme tier tool \
     translation unit variable variety vehicle website who whom what where animal bird fruit \
     plant planet pet food drink river mountain island hero predator prey host parasite pollinator regulator \
     ligand receptor bait importer exporter lender borrower donor recipient prerequisite",
    // German
    "vorname nachname ort wohnort geburtsort stadt land bundesland kreis strasse adresse beruf \
     abteilung firma titel bezeichnung beschreibung kategorie typ gruppe geschlecht kunde produkt \
     artikel autor buch mitarbeiter benutzer quelle ziel beziehung knoten kennung kurzel \
     hauptstadt sprache farbe rolle bemerkung freund wer wen",
    // French
    "prenom ville pays rue metier societe entreprise titre libelle categorie groupe sexe produit \
     auteur livre personne utilisateur cible origine lien identifiant capitale langue couleur \
     commune departement depart arrivee",
    // Spanish and Portuguese
    "apellido apellidos ciudad pais provincia direccion profesion empresa titulo descripcion \
     categoria tipo grupo sexo cliente producto libro persona usuario origen destino relacion \
     codigo idioma correo departamento cargo sobrenome cidade estado endereco profissao descricao \
     produto livro pessoa origem relacao",
    // Italian
    "cognome citta paese regione comune indirizzo professione azienda titolo descrizione gruppo \
     prodotto autore utente destinazione relazione codice partenza arrivo",
    // Dutch
    "voornaam achternaam stad plaats woonplaats adres beroep bedrijf afdeling omschrijving soort \
     klant bron doel relatie",
    // Danish, Norwegian and Swedish
    "navn namn fornavn fornamn etternavn efternavn efternamn sted kommune kommun yrke beskrivelse \
     beskrivning kategori kilde kalla",
    // Finnish and Estonian
    "nimi etunimi sukunimi kaupunki kunta osoite ammatti tyyppi kuvaus lahde kohde riik",
    // Polish, Czech and Slovak
    "imie nazwisko nazwa miasto kraj zawod opis zrodlo jmeno prijmeni nazev mesto zeme popis zdroj \
     meno priezvisko",
    // Hungarian and Romanian
    "nev varos orszag tipus leiras forras nume prenume oras judet sursa destinatie",
    // Turkish
    "isim soyad soyadi sehir ulke meslek aciklama kaynak hedef",
    // Indonesian and Vietnamese
    "nama kota negara alamat pekerjaan jenis sumber tujuan tên nguồn đích",
    // Russian and Ukrainian
    "имя фамилия фио название наименование город страна адрес должность отдел тип описание \
     категория автор код источник цель откуда куда кто прізвище назва місто країна",
    // Greek
    "όνομα επώνυμο πόλη χώρα διεύθυνση τύπος περιγραφή πηγή προορισμός",
    // Arabic, Persian, Hebrew, Hindi and Thai
    "الاسم اسم المدينة مدينة الدولة البلد العنوان النوع المصدر الهدف نام شهر کشور שם עיר מדינה \
     כתובת סוג מקור יעד नाम शहर देश पता ชื่อ เมือง จังหวัด ประเทศ",
    // Chinese and Japanese
    "姓名 名字 城市 国家 國家 省份 地址 类型 類型 类别 部门 公司 职业 性别 标题 描述 作者 用户 来源 \
     目标 起点 终点 关系 实体 名前 氏名 都市 住所 国 都道府県 種類 部署 会社 職業 性別 説明 始点 終点 \
     関係 タイトル",
    // Korean
    "이름 성명 도시 국가 주소 유형 부서 회사 직업 성별 제목 설명 출발 도착 관계",
];

/// The ends of compounds that are titles, like `Kundenname` or `产品名称`.
const ENDINGS: &str =
    "nname rname sname tname nummer navn namn naam 名称 名稱 编号 編號 番号 コード 코드 번호";

static ALL_WORDS: LazyLock<HashSet<&str>> =
    LazyLock::new(|| WORDS.iter().flat_map(|list| list.split_whitespace()).collect());

fn is_listed(word: &str) -> bool {
    let is_latin = word.chars().all(|c| c < '\u{250}');
    let plain = if is_latin { fold(word) } else { word.to_lowercase() };
    ALL_WORDS.contains(&*plain)
        || ALL_WORDS.contains(&*singular(&plain))
        || ENDINGS.split(' ').any(|ending| plain.ends_with(ending))
}

/// Whether a cell reads as the title of a column, in any of the languages above.
pub(super) fn is_title(cell: &str) -> bool {
    // Longer text is a sentence.
    if cell.len() > 80 {
        return titles::is_usual(cell);
    }
    let mut words = cell.split([' ', '_', '-']).filter(|word| !word.is_empty()).peekable();
    let is_known = |word: &str| is_listed(word) || titles::is_usual(word);
    titles::is_usual(cell) || (words.peek().is_some() && words.all(is_known))
}
