#include "files/item_file.h"

#include <fstream>

#include "absl/strings/str_join.h"
#include "support/checks.h"

namespace oteg {
namespace {

using Rows = std::vector<std::string>;

absl::StatusOr<ItemTable> ReadTable(const std::string& bytes, const FileOptions& options = {},
                                    const ModelConfig& config = {.ids = IdKind::kKey}) {
  const std::string path = fmt::format("{}oteg-items-{}.csv", testing::TempDir(), getpid());
  std::ofstream(path, std::ios::binary) << bytes;
  absl::StatusOr<ItemTable> table = ReadItemFile(path, options, config, [](const std::string&) {});
  std::remove(path.c_str());
  return table;
}

Rows ItemsOf(const std::string& bytes, const FileOptions& options = {}) {
  Rows rows;
  for (const Item& item : Must(ReadTable(bytes, options)).items) {
    rows.push_back(TextOf(item.id) + ":" + absl::StrJoin(item.tags, "+"));
  }
  return rows;
}

TEST(ItemFile, ReadsTheSameItemsHoweverTheyWereSaved) {
  const Rows expected = {"1:Comedy+Film Noir", "007:", "3:Drama"};
  for (const char* bytes : {
           "movieId,title,genres\n1,\"Tea, The (1995)\",Comedy|Film Noir\n007,Jam,(no genres "
           "listed)\n3,Id,Drama\n",
           "\xEF\xBB\xBF"
           "Item ID;Tags\r\n1;Comedy | Film Noir\r\n007;\r\n\r\n3;Drama|Drama\r\n",
           "Our films\n\nid\tcategory\tkeywords\n1\tComedy\tFilm Noir\n007\t\t\n3\t\tDrama",
           "item,tag\n1,Comedy\n007,NULL\n007,\\N\n3,Drama\n1,Film Noir\n",
       }) {
    EXPECT_EQ(ItemsOf(bytes), expected) << bytes;
  }
  EXPECT_EQ(ItemsOf("1::Tea, The::Comedy|Film Noir\n007::Jam::\n3::Id::Drama\n",
                    {.item = "1", .tags = {"3"}}),
            expected);
  EXPECT_EQ(ItemsOf("sku;kind\n1;Comedy,Film Noir\n007;\n3;Drama\n",
                    {.tags = {"kind"}, .tag_separator = ","}),
            expected);
}

TEST(ItemFile, ReadsJsonLinesAndRecBoleWithTheSameIdsAsEvents) {
  for (const char* bytes : {
           "{\"id\": 1.0, \"genres\": [\"Comedy\", \"War\"]}\n{\"id\": \"3\"}\n",
           "item_id:token\tclass:token_seq\n1\tComedy War\n3\t\n",
           "item;tags\n1;[\"Comedy\",\"War\"]\n3;[]\n",
           "item;tags\n1;['Comedy' 'War']\n3;\n",
           "item;tags\n1;{Comedy,\"War\"}\n3;{}\n",
           "Films by id, genres\nITEM_ID,GENRES\n1.0,Comedy|War\n3.0,\n",
       }) {
    EXPECT_EQ(ItemsOf(bytes), (Rows{"1:Comedy+War", "3:"})) << bytes;
  }
  EXPECT_EQ(ItemsOf("item,tags,about\na1,x,\"New.\nRed, large, soft\"\n"), Rows{"a1:x"});
}

TEST(ItemFile, ChangesOnlyWhatItHasColumnsFor) {
  const ItemTable table = Must(ReadTable("item,hidden,expires\na,TRUE,\nb,0,2030-01-02\n"));
  EXPECT_TRUE(!table.fields.tags && table.fields.hidden && table.fields.expire_time);
  EXPECT_TRUE(table.items[0].hidden && !table.items[0].expire_time && !table.items[1].hidden);
  EXPECT_EQ(table.items[1].expire_time, absl::FromUnixSeconds(1'893'542'400));
  EXPECT_EQ(Must(ReadTable("item,expires\na,15/01/2030\nb,02/01/2030\n")).items[1].expire_time,
            table.items[1].expire_time);
  const ItemFields fields = Must(ReadTable("item,tags\na,x\n")).fields;
  EXPECT_TRUE(fields.tags && !fields.hidden && !fields.expire_time);
}

TEST(ItemFile, ReadsTitlesAndPricesHoweverTheyWereSaved) {
  for (const char* bytes : {
           "sku,name,price\na,\"Tea, green\",1234.5\nb,,\n",
           "sku,Title,Price\na,\"Tea, green\",\"$1,234.50\"\nb,NULL,NULL\n",
           "sku;title;price\na;Tea, green;1.234,50 €\nb;;\n",
           "{\"id\": \"a\", \"title\": \"Tea, green\", \"price\": \"1234.50 USD\"}\n{\"id\": "
           "\"b\"}\n",
       }) {
    const ItemTable table = Must(ReadTable(bytes));
    EXPECT_EQ(table.items.at(0).title, "Tea, green") << bytes;
    EXPECT_EQ(table.items[0].numbers, (std::map<std::string, double>{{"price", 1234.5}})) << bytes;
    EXPECT_TRUE(table.items.at(1).title.empty() && table.items[1].numbers.empty()) << bytes;
    EXPECT_TRUE(!table.fields.tags && table.fields.has_title() && table.fields.has_numbers());
  }
  EXPECT_EQ(ItemsOf("sku,tags,price\na,x,1\ntotal,y,2\nTotal,,3\n"), (Rows{"a:x", "total:y"}));
  // It may be a thousand, or one.
  const std::string doubtful = "sku,tags,price\na,x,\"1,234\"\n";
  EXPECT_TRUE(Must(ReadTable(doubtful)).items[0].numbers.empty());
  EXPECT_TRUE(Fails(ReadTable(doubtful, {.numbers = {"price"}}), kInvalid, "--decimal"));
}

TEST(ItemFile, NamesWhatItCannotRead) {
  for (const auto& [bytes, text] : std::vector<std::pair<std::string, std::string>>{
           {"item,colour\na,x\n", "--tags"},
           {"a,x\nb,y\n", "--item"},
           {"item,tags\n", "no items"},
           {"item,title,tags\na,Tea, The,x\n", "line 2: the row has 4 columns"},
           {"item,tags\na,x\n,y\n", "line 3: the item is empty"},
           {"item,tags\na," + std::string(129, 'x'), "--tag-separator"},
           {"item,tags\nNULL,x\n", "--real-ids"},
           {"item,tags\n1.23E+11,x\n", "lost digits"},
           {"item,tags\n1,\"x\n2,y\n3,z\"\n", "--quotes"},
           {"item,tags\n1,bu\xB3ka\n", "--encoding"},
           {"item,expires\na,2030010112\n", "YYYYMMDDHH"},
           {"item,hidden\na,maybe\n", "hidden = \"maybe\""},
           {"item,hidden\na,1\na,0\n", "earlier row"},
           {"item,expires\na,0\n", "leave it empty for never"},
           {"item,expires\na,01/02/2030\n", "--date-order"},
       }) {
    EXPECT_TRUE(Fails(ReadTable(bytes), Code::kInvalidArgument, text));
  }
  EXPECT_TRUE(Fails(ReadTable("j,tags\n5,x\n", {}, {.n = 5, .ids = IdKind::kIndex}),
                    Code::kInvalidArgument, "outside"));
}

}  // namespace
}  // namespace oteg
